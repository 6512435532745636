/** A store as the commands use it, whether they open it themselves or a service holds it. */
@NullMarked
package io.coreraid.client.internal.backend;

import org.jspecify.annotations.NullMarked;

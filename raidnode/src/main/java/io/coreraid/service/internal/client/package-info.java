/** The commands' side of the admin API, on the JDK's own HTTP client, which starts quickly. */
@NullMarked
package io.coreraid.service.internal.client;

import org.jspecify.annotations.NullMarked;

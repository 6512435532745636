/** Watching the store, and starting the jobs that it needs. */
@NullMarked
package io.coreraid.service.internal.background;

import org.jspecify.annotations.NullMarked;

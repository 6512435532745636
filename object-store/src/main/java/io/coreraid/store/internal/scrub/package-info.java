/** Reading every block to find damage before a client does. */
@NullMarked
package io.coreraid.store.internal.scrub;

import org.jspecify.annotations.NullMarked;

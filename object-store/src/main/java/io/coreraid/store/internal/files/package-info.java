/** Copying local files and trees into a store and out of it. */
@NullMarked
package io.coreraid.store.internal.files;

import org.jspecify.annotations.NullMarked;

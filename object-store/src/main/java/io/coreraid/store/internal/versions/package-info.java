/** Former versions of objects, which are entries of a hidden bucket and so as safe as any other. */
@NullMarked
package io.coreraid.store.internal.versions;

import org.jspecify.annotations.NullMarked;

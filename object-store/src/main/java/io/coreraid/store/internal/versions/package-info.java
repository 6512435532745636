/**
 * Former versions of objects. They are entries of a hidden bucket, so parity and repair protect
 * them like any other object.
 */
@NullMarked
package io.coreraid.store.internal.versions;

import org.jspecify.annotations.NullMarked;

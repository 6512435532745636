/** Arithmetic on byte arrays in GF(256) modulo 0x11D. */
@NullMarked
package io.coreraid.codec.internal.kernel;

import org.jspecify.annotations.NullMarked;

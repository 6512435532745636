/** The geometry of a CORE group. Supported API. */
@NullMarked
package io.coreraid.codec.model;

import org.jspecify.annotations.NullMarked;

/** The failures that a store reports. Supported API. */
@NullMarked
package io.coreraid.error;

import org.jspecify.annotations.NullMarked;

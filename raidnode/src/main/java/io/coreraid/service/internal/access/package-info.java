/** Keys and certificates, and the files that hold them. */
@NullMarked
package io.coreraid.service.internal.access;

import org.jspecify.annotations.NullMarked;

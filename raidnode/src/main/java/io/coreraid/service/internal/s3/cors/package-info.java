/** Lets pages from other origins use a bucket. */
@NullMarked
package io.coreraid.service.internal.s3.cors;

import org.jspecify.annotations.NullMarked;

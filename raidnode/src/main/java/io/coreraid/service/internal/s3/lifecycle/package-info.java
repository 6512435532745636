/** S3's form of a bucket's lifecycle rules. */
@NullMarked
package io.coreraid.service.internal.s3.lifecycle;

import org.jspecify.annotations.NullMarked;

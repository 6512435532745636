/** S3's requests for Object Lock, which the store enforces. */
@NullMarked
package io.coreraid.service.internal.s3.lock;

import org.jspecify.annotations.NullMarked;

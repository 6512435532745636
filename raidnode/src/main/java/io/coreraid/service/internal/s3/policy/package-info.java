/** Anonymous reading, by ACL or by bucket policy. */
@NullMarked
package io.coreraid.service.internal.s3.policy;

import org.jspecify.annotations.NullMarked;

/** What all of S3's operations share: names, XML, and a bucket's documents. */
@NullMarked
package io.coreraid.service.internal.s3.protocol;

import org.jspecify.annotations.NullMarked;

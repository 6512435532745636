/** The tags of objects and buckets. */
@NullMarked
package io.coreraid.service.internal.s3.tags;

import org.jspecify.annotations.NullMarked;

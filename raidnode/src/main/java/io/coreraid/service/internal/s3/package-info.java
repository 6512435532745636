/** The S3 API, path-style, with PATCH added. */
@NullMarked
package io.coreraid.service.internal.s3;

import org.jspecify.annotations.NullMarked;

/** Attributes from CSV files and from EXIF. */
@NullMarked
package io.coreraid.spatial.internal.ingest;

import org.jspecify.annotations.NullMarked;

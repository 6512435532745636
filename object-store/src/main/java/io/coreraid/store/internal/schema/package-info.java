/** Descriptions of fields, for the documents that are generated from records. */
@NullMarked
package io.coreraid.store.internal.schema;

import org.jspecify.annotations.NullMarked;

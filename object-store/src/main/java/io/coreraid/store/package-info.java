/** An erasure-coded object store on local directories. Supported API. */
@NullMarked
package io.coreraid.store;

import org.jspecify.annotations.NullMarked;

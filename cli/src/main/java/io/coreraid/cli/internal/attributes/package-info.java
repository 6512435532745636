/** The commands for attributes, collections and queries. */
@NullMarked
package io.coreraid.cli.internal.attributes;

import org.jspecify.annotations.NullMarked;

/** The commands' base classes, which handle the global options and open or connect to the store. */
@NullMarked
package io.coreraid.cli.internal.command;

import org.jspecify.annotations.NullMarked;

/** What all commands share: the global options, and the way to the store. */
@NullMarked
package io.coreraid.cli.internal.command;

import org.jspecify.annotations.NullMarked;

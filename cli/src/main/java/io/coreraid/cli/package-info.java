/** The coreraid command. Its contract is its flags, JSON and exit codes, not these classes. */
@NullMarked
package io.coreraid.cli;

import org.jspecify.annotations.NullMarked;

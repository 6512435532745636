/** Reading arguments and printing results, as text or JSON. */
@NullMarked
package io.coreraid.cli.internal.console;

import org.jspecify.annotations.NullMarked;

/** The demonstration on a temporary store. */
@NullMarked
package io.coreraid.cli.internal.demo;

import org.jspecify.annotations.NullMarked;

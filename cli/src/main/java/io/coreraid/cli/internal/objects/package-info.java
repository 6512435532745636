/** The commands that store, read and change objects. */
@NullMarked
package io.coreraid.cli.internal.objects;

import org.jspecify.annotations.NullMarked;

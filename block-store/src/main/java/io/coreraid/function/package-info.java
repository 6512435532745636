/** Functions that a site adds, to run over an object where its bytes lie. */
@NullMarked
package io.coreraid.function;

import org.jspecify.annotations.NullMarked;

/** What commands ask of a store, in a form that works here or through a service. */
@NullMarked
package io.coreraid.store.internal.operations;

import org.jspecify.annotations.NullMarked;

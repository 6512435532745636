/** Keeps an encrypted store's data key under its passphrase. */
@NullMarked
package io.coreraid.store.internal.encryption;

import org.jspecify.annotations.NullMarked;

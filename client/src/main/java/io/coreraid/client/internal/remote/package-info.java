/** The admin API's client. It uses the JDK's own HTTP client, which starts quickly. */
@NullMarked
package io.coreraid.client.internal.remote;

import org.jspecify.annotations.NullMarked;

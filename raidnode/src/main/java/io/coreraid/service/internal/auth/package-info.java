/** Who is asking, and whether the request is as they sent it. */
@NullMarked
package io.coreraid.service.internal.auth;

import org.jspecify.annotations.NullMarked;

/**
 * Authenticates requests, and verifies that their headers and bodies are what the client signed.
 */
@NullMarked
package io.coreraid.service.internal.auth;

import org.jspecify.annotations.NullMarked;

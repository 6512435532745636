/** The admin API's OpenAPI document, which is made from its declarations. */
@NullMarked
package io.coreraid.service.internal.openapi;

import org.jspecify.annotations.NullMarked;

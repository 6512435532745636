/** Uploads from HTML forms, under a signed policy. */
@NullMarked
package io.coreraid.service.internal.s3.form;

import org.jspecify.annotations.NullMarked;

package io.coreraid.service.internal.s3;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.s3.policy.PublicAccess;
import io.coreraid.service.internal.s3.protocol.BucketKey;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;

/** What an operation needs of its caller, besides a key that may write if it is not a read. */
enum Need {
  /** Any key. The handler shows it only what it reaches. */
  KEY,
  /** A key for the whole store. */
  ADMINISTRATOR,
  /** A key for all of the bucket. */
  BUCKET,
  /** A key for some of the bucket. The handler checks any names in the body. */
  SOME_OF_BUCKET,
  /** The same, or a bucket that has something public. */
  SOME_OR_PUBLIC,
  /** A key for the {@code prefix} parameter. */
  PREFIX,
  /** The same, or a prefix that anybody may list. */
  PREFIX_OR_PUBLIC,
  /** A key for the object. */
  OBJECT,
  /** Nothing as yet: the handler decides. */
  NOTHING;

  boolean isMet(Call call, BucketKey target, PublicAccess open) throws IOException {
    AccessKey key = call.key();
    String prefix =
        this == PREFIX || this == PREFIX_OR_PUBLIC
            ? Address.nameIn(call.query().getOrDefault("prefix", ""))
            : "";
    return switch (this) {
      case KEY -> !key.isAnonymous();
      case ADMINISTRATOR -> !key.isLimited();
      case BUCKET, PREFIX -> key.covers(target.bucket(), prefix);
      case SOME_OF_BUCKET -> key.sees(target.bucket());
      case SOME_OR_PUBLIC -> key.sees(target.bucket()) || open.allowsFinding(target);
      case PREFIX_OR_PUBLIC ->
          key.covers(target.bucket(), prefix) || open.allowsListing(target, prefix);
      case OBJECT -> key.covers(target.bucket(), target.key());
      case NOTHING -> true;
    };
  }
}

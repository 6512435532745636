package io.coreraid.client.internal.api;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.AccessKeys;
import io.coreraid.store.internal.schema.Doc;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A service's access keys. */
public final class KeyApi {
  private KeyApi() {}

  /** The empty response to the removal of a key. */
  public record Removed() {}

  @Route(at = "GET keys", summary = "The keys, without secrets; not for a read-only key")
  public record ListKeys() implements Request<AccessKeys.KeyList> {}

  @Route(at = "POST keys", summary = "Make a key")
  public record CreateKey(
      boolean readOnly,
      @Doc("Limit it to these, each BUCKET or BUCKET/PREFIX") @Nullable List<String> allow)
      implements Request<AccessKey> {}

  @Route(at = "DELETE keys/{id}", summary = "Remove a key")
  public record RemoveKey(String id) implements Request<Removed> {}
}

package io.coreraid.client.internal.api;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.AccessKeys;

/** A service's access keys. */
public final class KeyApi {
  private KeyApi() {}

  /** The empty response to the removal of a key. */
  public record Removed() {}

  @Route(at = "GET keys", summary = "The keys, without secrets; not for a read-only key")
  public record ListKeys() implements Request<AccessKeys.KeyList> {}

  @Route(at = "POST keys", summary = "Make a key")
  public record CreateKey(boolean readOnly) implements Request<AccessKey> {}

  @Route(at = "DELETE keys/{id}", summary = "Remove a key")
  public record RemoveKey(String id) implements Request<Removed> {}
}

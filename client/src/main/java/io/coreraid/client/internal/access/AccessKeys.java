package io.coreraid.client.internal.access;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Manages a store's access keys, either in the store's directory or through its service. */
public interface AccessKeys {
  /** A key without its secret. */
  record KeyInfo(
      String accessKey, boolean readOnly, Instant created, @Nullable List<String> allow) {}

  /** All keys, oldest first. */
  record KeyList(List<KeyInfo> keys) {}

  /** See {@link AccessKey#limitedTo}. */
  AccessKey create(boolean readOnly, @Nullable List<String> allow) throws IOException;

  default AccessKey create(boolean readOnly) throws IOException {
    return create(readOnly, null);
  }

  KeyList list() throws IOException;

  void remove(String accessKey) throws IOException;
}

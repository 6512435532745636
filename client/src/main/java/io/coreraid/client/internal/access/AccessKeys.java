package io.coreraid.client.internal.access;

import java.io.IOException;
import java.time.Instant;
import java.util.List;

/** Manages a store's access keys, either in the store's directory or through its service. */
public interface AccessKeys {
  /** A key without its secret. */
  record KeyInfo(String accessKey, boolean readOnly, Instant created) {}

  /** All keys, oldest first. */
  record KeyList(List<KeyInfo> keys) {}

  AccessKey create(boolean readOnly) throws IOException;

  KeyList list() throws IOException;

  void remove(String accessKey) throws IOException;
}

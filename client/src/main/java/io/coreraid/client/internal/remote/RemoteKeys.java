package io.coreraid.client.internal.remote;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.AccessKeys;
import io.coreraid.client.internal.api.KeyApi;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The keys of a store that is named by its URL. */
public record RemoteKeys(ServiceClient client) implements AccessKeys {
  @Override
  public AccessKey create(boolean readOnly, @Nullable List<String> allow) throws IOException {
    return client.call(new KeyApi.CreateKey(readOnly, allow));
  }

  @Override
  public KeyList list() throws IOException {
    return client.call(new KeyApi.ListKeys());
  }

  @Override
  public void remove(String accessKey) throws IOException {
    client.call(new KeyApi.RemoveKey(accessKey));
  }
}

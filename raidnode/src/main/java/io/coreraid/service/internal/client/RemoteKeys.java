package io.coreraid.service.internal.client;

import com.google.gson.JsonObject;
import io.coreraid.service.internal.access.AccessKey;
import io.coreraid.service.internal.access.AccessKeys;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.Urls;
import java.io.IOException;
import java.util.Map;

/** The keys of a store that is named by its URL. */
public record RemoteKeys(ServiceClient client) implements AccessKeys {
  @Override
  public AccessKey create(boolean readOnly) throws IOException {
    return client.call("POST", "keys", Map.of(), new Api.NewKey(readOnly), AccessKey.class);
  }

  @Override
  public KeyList list() throws IOException {
    return client.call("GET", "keys", Map.of(), null, KeyList.class);
  }

  @Override
  public void remove(String accessKey) throws IOException {
    client.call("DELETE", "keys/" + Urls.encode(accessKey), Map.of(), null, JsonObject.class);
  }
}

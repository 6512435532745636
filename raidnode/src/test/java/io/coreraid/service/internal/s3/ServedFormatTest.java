package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.store.internal.setup.Recover;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What the service of each release has stored must be served by this one. The fixtures are frozen.
 */
class ServedFormatTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @Test
  void whatAServiceStoredIsServedAgain() throws Exception {
    Rig rig = Rig.unpack("/format-1-served.zip", directory);
    try (Served served = new Served(rig, Served.NO_UPKEEP)) {
      Path keyFile =
          Files.writeString(
              served.keys.file("OLD"),
              "[default]\n"
                  + "aws_access_key_id = OLD\n"
                  + "aws_secret_access_key = SECRET\n"
                  + "coreraid_read_only = false\n");
      Files.setPosixFilePermissions(keyFile, PosixFilePermissions.fromString("rw-------"));
      Caller caller = new Caller(served.caller.url(), new AccessKey("OLD", "SECRET", false));
      Caller.Answer labelled =
          caller.send("GET /default/labelled", new byte[0], "x-amz-checksum-mode", "ENABLED");
      assertThat(
              Stream.of("etag", "content-type", "x-amz-meta-owner", "x-amz-checksum-crc64nvme")
                  .map(labelled::header))
          .containsExactly(
              "\"25f9e794323b453885f5181f1b624d0b\"", "text/plain", "me", "rosUhgp5mIg=");
      assertThat(caller.get("/default/whole?partNumber=1").text()).isEqualTo("part of whole");
      String upload =
          "/default/unfinished?uploadId="
              + caller
                  .get("/default?uploads")
                  .text()
                  .replaceFirst("(?s).*<UploadId>(\\w+).*", "$1");
      String part = caller.get(upload).text().replaceFirst("(?s).*(<Part>.*</Part>).*", "$1");
      caller
          .send(
              "POST " + upload,
              ("<CompleteMultipartUpload>" + part + "</CompleteMultipartUpload>").getBytes(UTF_8))
          .ok();
      assertThat(served.get("unfinished")).asString().isEqualTo("part of unfinished");
      served.stopAndAssertSound();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anEncryptedStoreKeepsItsRulesLocksAndPlaces(boolean fromTheNodesAlone) throws Exception {
    Rig rig = Rig.unpack("/format-2-encrypted.zip", directory);
    if (fromTheNodesAlone) {
      Files.delete(directory.resolve("store/key"));
      Files.delete(directory.resolve("store/catalog.db"));
      Recover.run(rig.engine, List.of(), false);
    }
    try (Served served = new Served(rig, Served.NO_UPKEEP)) {
      Caller caller = served.caller;
      assertThat(new String(served.get("a"), UTF_8))
          .isEqualTo(
              new StringBuilder("0123456789".repeat(5000))
                  .replace(5000, 5007, "patched")
                  .toString());
      Map<String, String> replies =
          Map.of(
              "/vault?acl", "AllUsers",
              "/vault?cors", "<AllowedOrigin>https://app.example</AllowedOrigin>",
              "/vault?tagging", "<Key>team</Key><Value>blue</Value>",
              "/vault?lifecycle", "<NoncurrentDays>7</NoncurrentDays>",
              "/vault?object-lock", "<Mode>GOVERNANCE</Mode><Days>30</Days>",
              "/vault/open/k?tagging", "<Key>site</Key><Value>north</Value>",
              "/vault/open/k?retention", "2199-01-01T00:00:00",
              "/vault/open/k?legal-hold", "<Status>ON</Status>",
              "/_coreraid/v1/near?at=-33.9,18.4&within=1&keywords=cafe", "\"name\":\"a\"");
      for (Map.Entry<String, String> reply : replies.entrySet()) {
        assertThat(caller.get(reply.getKey()).ok().text()).contains(reply.getValue());
      }
      assertThat(
              caller
                  .sign("GET /vault/open/k", new byte[0])
                  .with("Authorization", null)
                  .send()
                  .text())
          .isEqualTo("kept");
      assertThat(
              caller.send("DELETE /vault/open/k?versionId=000663700ad5432d", new byte[0]).error())
          .isEqualTo("403 AccessDenied");
      served.stopAndAssertSound();
    }
  }
}

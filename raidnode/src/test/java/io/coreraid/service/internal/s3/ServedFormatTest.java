package io.coreraid.service.internal.s3;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.testing.Caller;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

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
}

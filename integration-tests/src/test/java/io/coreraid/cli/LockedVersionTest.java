package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonElement;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.codec.model.Shape;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.Store;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.files.FileChange;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.versions.VersionIndex;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.update.internal.Content;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Every interface tries every change on a locked version, which stays as it was. */
class LockedVersionTest {
  private static final String NAME = "t/f";

  @TempDir Path directory;
  private InProcess shell;
  private byte[] content;
  private Service service;
  private Caller s3;

  /** Something that may fail or make other versions. It gets the locked version's id. */
  private interface Attempt {
    void on(String id) throws Exception;
  }

  private Caller.Answer send(String request, String body, String... headers) throws Exception {
    return s3.send(request, body.getBytes(UTF_8), headers);
  }

  /** A word that starts with {@code ~/} is a path under the directory. */
  private String[] words(String line) {
    return line.replace("~/", directory + "/").split(" ");
  }

  private ObjectEntry version(String id) throws IOException {
    return service
        .engine()
        .query(
            snapshot ->
                new VersionIndex(snapshot.catalog(), "default").find(NAME, id).orElseThrow());
  }

  private List<Object> state(String id) throws IOException {
    ObjectEntry version = version(id);
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    Rig.download(
        service.engine(),
        Download.object("default", NAME, "").with(AccessView.DEFAULT, new VersionChoice(id, null)),
        (object, body) -> body.writeTo(bytes));
    assertThat(bytes.toByteArray()).isEqualTo(content);
    return List.of(ObjectSummary.of(version), version.metadata());
  }

  private List<Attempt> byCommands() {
    return Stream.of(
            "rm t/f --version ID",
            "rm t/f",
            "rm -r t",
            "mv t/f moved",
            "mv t other",
            "mv spare t/f",
            "encode ~/patch --as t/f",
            "update t/f --offset 5 --data ~/patch",
            "update t/f --from ~/t/f",
            "update t/f --from ~/patch",
            "append t/f ~/patch",
            "truncate t/f --size 1",
            "sync ~/t --checksum",
            "sync ~/empty --as t --delete --allow-empty",
            "attr rm t/f note",
            "attr set t/f note=changed",
            "restore t/f --version ID",
            "versioning off",
            "versioning --keep 1 --max-age 1s --max-share 0.000001%")
        .<Attempt>map(
            line ->
                id ->
                    assertThat(shell.run(words(line.replace("ID", id))).err())
                        .doesNotContain("internal error", "Unknown", "Unmatched"))
        .toList();
  }

  private List<Attempt> byS3() {
    String key = " /default/t/f";
    String bypass = "x-amz-bypass-governance-retention";
    return List.of(
        id ->
            assertThat(send("DELETE" + key + "?versionId=" + id, "", bypass, "true").error())
                .isEqualTo("403 AccessDenied"),
        id ->
            assertThat(
                    send(
                            "POST /default?delete",
                            "<Delete><Object><Key>t/f</Key><VersionId>"
                                + id
                                + "</VersionId></Object></Delete>",
                            bypass,
                            "true")
                        .text())
                .contains("AccessDenied"),
        id ->
            assertThat(
                    send("PUT" + key + "?retention&versionId=" + id, "<Retention/>", bypass, "true")
                        .status())
                .isEqualTo(403),
        id ->
            assertThat(
                    send(
                            "PUT /default?versioning",
                            "<VersioningConfiguration><Status>Suspended</Status></VersioningConfiguration>")
                        .status())
                .isEqualTo(409),
        id -> assertThat(send("DELETE /default", "").status()).isEqualTo(409),
        id -> send("DELETE" + key, "").ok(),
        id -> send("PUT" + key, "other").ok(),
        id ->
            send(
                    "PUT" + key,
                    "",
                    "x-amz-copy-source",
                    "default/t/f",
                    "x-amz-metadata-directive",
                    "REPLACE")
                .ok(),
        id -> send("PATCH" + key, "xx", "Content-Range", "bytes 0-1/*").ok(),
        id -> send("PATCH" + key + "?append", "xx").ok(),
        id ->
            send(
                    "PUT /default?lifecycle",
                    "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/><Expiration><Date>2020-01-01T00:00:00Z</Date></Expiration></Rule></LifecycleConfiguration>")
                .ok());
  }

  private List<Attempt> byHadoopAndDisks() {
    String fs = "POST /_coreraid/v1/fs/change";
    return List.of(
        id ->
            assertThat(
                    send(
                            fs,
                            "{\"bucket\":\"default\",\"action\":\"SET\",\"path\":\"t/f\",\"mode\":511}")
                        .text())
                .contains("is locked"),
        id ->
            send(fs, "{\"bucket\":\"default\",\"action\":\"DELETE\",\"path\":\"t\",\"force\":true}")
                .ok(),
        id -> send("POST /_coreraid/v1/fs/create?name=t/f&overwrite=true", "new").ok(),
        id -> send("POST /_coreraid/v1/objects/edit?name=t/f&kind=continue", "more").ok(),
        id -> {
          ObjectEntry current = version(id);
          FileChange amend =
              new FileChange(
                  FileChange.Kind.AMEND,
                  ObjectSummary.of(current),
                  Intervals.of(0, 9),
                  Intervals.of(65_536, 200_000),
                  current.metadata().etag(),
                  null,
                  null,
                  null);
          assertThat(
                  new LocalBackend(service.engine())
                      .write(
                          "default",
                          receiver -> receiver.accept(amend, Content.zeros(9)),
                          false,
                          Progress.NONE)
                      .result()
                      .failed())
              .isEmpty();
        });
  }

  @Test
  void nothingChangesOrErasesIt() throws Exception {
    shell = new InProcess(directory.resolve("store"));
    content = Noise.bytes(1, 200_000);
    Files.write(Files.createDirectory(directory.resolve("t")).resolve("f"), content);
    Files.write(directory.resolve("patch"), Noise.bytes(2, 100));
    Files.createDirectory(directory.resolve("empty"));
    try (Served served =
        new Served(Rig.real(directory, new Shape(3, 2, 1), 64 << 10, 3), Served.NO_UPKEEP)) {
      service = served.service;
      s3 = served.caller;
      shell.ok("versioning", "on");
      send(
              "PUT /default?object-lock",
              "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled></ObjectLockConfiguration>")
          .ok();
      send("PUT /default/spare", "spare").ok();
      Map<String, List<Object>> locked = new LinkedHashMap<>();
      for (Attempt attempt :
          Stream.of(byCommands(), byHadoopAndDisks(), byS3()).flatMap(List::stream).toList()) {
        String id =
            s3.send(
                    "PUT /default/t/f",
                    content,
                    "x-amz-meta-note",
                    "kept",
                    "x-amz-object-lock-mode",
                    "COMPLIANCE",
                    "x-amz-object-lock-retain-until-date",
                    "2999-01-01T00:00:00Z")
                .ok()
                .header("x-amz-version-id");
        locked.put(id, state(id));
        attempt.on(id);
        assertThat(state(id)).isEqualTo(locked.get(id));
      }
      // All that is not locked expires now, though locked versions may share its bytes.
      shell.ok("compact", "--purge");

      for (String id : locked.keySet()) {
        assertThat(state(id)).isEqualTo(locked.get(id));
      }
      assertThat(
              shell
                  .ok("versions", NAME, "--json")
                  .json()
                  .getAsJsonArray("versions")
                  .asList()
                  .stream()
                  .map(JsonElement::getAsJsonObject)
                  .filter(version -> version.has("lockedUntil")))
          .hasSize(locked.size());
      assertThat(shell.ok("versions", NAME).out())
          .containsAnyOf("(locked until 2999", "(legal hold)");
      shell.ok("scrub");
    }
    assertJavaCannotEraseIt();
  }

  private void assertJavaCannotEraseIt() throws IOException {
    try (Store store = Store.open(directory.resolve("store"))) {
      String id =
          shell
              .ok("versions", NAME, "--json")
              .out()
              .replaceFirst("(?s).*\"id\":\"(\\w+)\"[^}]*lockedUntil.*", "$1");
      assertThatThrownBy(() -> store.versions("default").erase(NAME, id))
          .hasMessageContaining("is locked until 2999");
    }
  }
}

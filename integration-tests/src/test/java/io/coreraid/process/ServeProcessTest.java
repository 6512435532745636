package io.coreraid.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.google.gson.JsonObject;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.testing.Caller;
import io.coreraid.testing.Crowd;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Launcher;
import io.coreraid.testing.Rig;
import io.coreraid.testing.Served;
import io.coreraid.testing.ServiceProcess;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The real {@code coreraid serve}, with real signals. */
class ServeProcessTest {
  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  @Test
  void aNewMachineGetsAStoreAndAKeyAndSigtermDrains() throws Exception {
    Launcher launcher = new Launcher(directory);
    try (ServiceProcess service = ServiceProcess.start(launcher)) {
      Caller caller = service.caller();
      Files.writeString(directory.resolve("note"), "hello");
      launcher.ok("encode", "note");
      assertThat(caller.get("/default/note").text()).isEqualTo("hello");
      assertThat(launcher.run("serve", "--listen", "0").exitCode()).isEqualTo(6);
      JsonObject key = launcher.ok("key", "create", "--read-only", "--json").json();
      Launcher remote =
          new Launcher(
              directory,
              Map.of(
                  "CORERAID_ACCESS_KEY",
                  key.get("accessKey").getAsString(),
                  "CORERAID_SECRET_KEY",
                  key.get("secretKey").getAsString()));
      assertThat(remote.ok("cat", "note", "--store", caller.url()).out()).isEqualTo("hello");

      Caller.Wire put =
          caller.sign("PUT /default/late", "in time".getBytes(UTF_8), "Expect", "100-continue");
      try (Socket socket = put.begin(0)) {
        assertThat(Caller.readHead(socket)).startsWith("HTTP/1.1 100");
        service.process().toHandle().destroy();
        Served.eventually()
            .until(
                () ->
                    catchThrowable(() -> new Socket("127.0.0.1", put.uri().getPort()).close())
                        instanceof ConnectException);
        socket.getOutputStream().write(put.body());
        assertThat(Caller.readHead(socket)).startsWith("HTTP/1.1 200");
      }
      assertThat(service.process().waitFor()).isZero();
      assertThat(Files.readString(service.log()) + service.address())
          .doesNotContain(
              caller.key().secretKey(), key.get("secretKey").getAsString(), "Exception");
    }
    assertThat(directory.resolve("coreraid-store/nodes/0/dirty")).doesNotExist();
    assertThat(launcher.ok("cat", "late").out()).isEqualTo("in time");
  }

  @Test
  void thirtyTwoClientsKeepWhatWasAcknowledgedAcrossKills() throws Exception {
    Rig rig = Rig.real(directory, new Shape(9, 6, 3), 65_536, 9);
    rig.put("first", new byte[1]);
    Files.writeString(directory.resolve("store/coreraid.conf"), "tidy-interval = 200ms");
    Launcher launcher = new Launcher(directory, Map.of("CORERAID_STORE", "store"));
    try (Crowd crowd = new Crowd()) {
      for (int round = 0; round < 3; round++) {
        try (ServiceProcess service = ServiceProcess.start(launcher)) {
          crowd.verify(service.caller());
          crowd.start(service.caller(), round);
          crowd.awaitChanges(200);
          crowd.expectDeath();
        }
        crowd.stop();
      }
      // The file that the dead service left does not mislead a command.
      launcher.ok("scrub");
      try (ServiceProcess service = ServiceProcess.start(launcher)) {
        crowd.verify(service.caller());
        Served.eventually()
            .until(
                () ->
                    rig.query(snapshot -> !Names.isTree(snapshot.catalog(), Catalog.UPLOADS, "")));
        assertThat(launcher.ok("scrub", "--json").json().get("health").getAsString())
            .isEqualTo("healthy");
      }
    }
    Invariants.assertSound(rig);
  }

  @Test
  void otherCommandsLoadNoServer() throws Exception {
    Launcher launcher = new Launcher(directory, Map.of("CORERAID_OPTS", "-verbose:class"));
    Files.writeString(directory.resolve("note"), "hello");
    assertThat(launcher.ok("encode", "note").out())
        .contains("io.coreraid.cli.internal.service.ServeCommand")
        .doesNotContain("io.vertx", "io.netty", "bouncycastle", "codahale", "org.apache.hadoop");
  }
}

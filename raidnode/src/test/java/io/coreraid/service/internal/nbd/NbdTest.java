package io.coreraid.service.internal.nbd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.blocks.internal.io.Pipeline;
import io.coreraid.client.internal.access.ServiceFile;
import io.coreraid.client.internal.api.ImageApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.client.internal.api.VersionApi;
import io.coreraid.client.internal.backend.Backend;
import io.coreraid.client.internal.backend.LocalBackend;
import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.client.internal.remote.ServiceClient;
import io.coreraid.codec.internal.kernel.Kernels;
import io.coreraid.codec.model.Shape;
import io.coreraid.service.internal.config.Config;
import io.coreraid.service.internal.config.Setting;
import io.coreraid.service.internal.server.Endpoint;
import io.coreraid.service.internal.server.Service;
import io.coreraid.store.internal.catalog.Intervals;
import io.coreraid.store.internal.engine.Engine;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.env.Environment;
import io.coreraid.store.internal.env.Progress;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.objects.Download;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.setup.Init;
import io.coreraid.store.internal.versions.BucketVersions;
import io.coreraid.store.internal.versions.VersionChoice;
import io.coreraid.store.internal.views.AccessView;
import io.coreraid.testing.Noise;
import io.coreraid.update.internal.Content;
import io.coreraid.update.internal.Strategy;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import org.assertj.core.api.ThrowableAssert;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(120)
class NbdTest {
  private static final String BUCKET = "default";
  private static final int SIZE = (3 << 20) + 1234;

  @TempDir Path directory;
  private final Deque<Closeable> open = new ArrayDeque<>();
  private Engine store;
  private Service service;
  private Path socket;

  @BeforeEach
  void store() throws IOException {
    store =
        new Engine(
            new StoreDirectory(directory.resolve("store")),
            Environment.system(Kernels::best, warning -> {}));
    Init.run(store, new Shape(4, 2, 2), 256 << 10, List.of(), false);
    startService();
    socket = directory.resolve("s");
  }

  @AfterEach
  void stop() throws IOException {
    stopServers();
    service.close();
  }

  private void startService() throws IOException {
    Config config =
        Config.DEFAULTS.with(Setting.LISTEN, "0", "").with(Setting.CHECK_INTERVAL, "1h", "");
    service = Service.start(store, config, Endpoint.of(config), message -> {});
  }

  private void stopServers() throws IOException {
    while (!open.isEmpty()) {
      open.pop().close();
    }
  }

  private Backend local() {
    return new LocalBackend(service.engine());
  }

  private Backend remote() throws IOException {
    return new RemoteBackend(
        ServiceClient.through(ServiceFile.find(store.directory()).orElseThrow(), warning -> {}));
  }

  private void offer(NbdExport export, Path path) throws IOException {
    open.push(export);
    NbdServer server = new NbdServer(path, warning -> {});
    open.push(server);
    server.serve(export);
  }

  private void offerWritable(Pipeline.Task<Backend> finder) throws IOException {
    offer(
        NbdExport.writable(new StoreLink(finder), BUCKET, "disk", (long) SIZE, warning -> {}),
        socket);
  }

  private <R> R run(Operation<R> operation) throws IOException {
    return local().run(operation, false, Progress.NONE).result();
  }

  private byte[] stored(String version) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    local()
        .download(
            Download.object(BUCKET, "disk", "")
                .with(AccessView.DEFAULT, new VersionChoice(version, null)),
            (object, body) -> body.writeTo(out),
            Progress.NONE);
    return out.toByteArray();
  }

  private List<String> versions() throws IOException {
    return run(new VersionApi.ListAll(BUCKET, "disk", false, null, null, null)).versions().stream()
        .map(BucketVersions.Info::id)
        .toList();
  }

  private void changeAtRandom(NbdClient client, byte[] model, Random random) throws IOException {
    int offset = random.nextInt(SIZE);
    int length = Math.min(SIZE - offset, random.nextInt(random.nextBoolean() ? 9000 : 700_000));
    int choice = random.nextInt(10);
    if (choice < 5) {
      byte[] bytes = Noise.bytes(random.nextInt(), length);
      client.write(offset, bytes);
      System.arraycopy(bytes, 0, model, offset, length);
    } else if (choice < 7) {
      int type = choice == 5 ? NbdRequest.TRIM : NbdRequest.WRITE_ZEROES;
      assertThat(client.request(random.nextInt(choice == 5 ? 2 : 4), type, offset, length))
          .isZero();
      Arrays.fill(model, offset, offset + length, (byte) 0);
    } else if (choice < 9) {
      assertThat(client.read(offset, length))
          .isEqualTo(Arrays.copyOfRange(model, offset, offset + length));
    } else {
      assertThat(client.flush()).isZero();
      assertThat(stored(null)).isEqualTo(model);
    }
  }

  @ParameterizedTest
  @CsvSource({"1, false", "2, true"})
  void eachConnectionLeavesOneVersionWithItsBytes(long seed, boolean remote) throws IOException {
    run(new VersionApi.ChangeRule(BUCKET, true, null, null, null));
    offerWritable(remote ? this::remote : this::local);
    Random random = new Random(seed);
    byte[] model = new byte[SIZE];
    List<byte[]> history = new ArrayList<>(List.of(model.clone()));
    for (int connection = 0; connection < 4; connection++) {
      try (NbdClient client = NbdClient.connected(socket)) {
        for (int i = 0; i < 60; i++) {
          changeAtRandom(client, model, random);
        }
      }
      history.add(0, model.clone());
      try (NbdClient reader = NbdClient.connected(socket)) {
        assertThat(reader.read(0, SIZE)).isEqualTo(model);
      }
    }

    List<String> versions = versions();
    assertThat(versions).hasSameSizeAs(history);
    run(new VersionApi.Erase(BUCKET, "disk", versions.get(2)));
    for (int i : List.of(0, 1, 3, 4)) {
      offer(
          NbdExport.readOnly(
              new StoreLink(this::remote),
              BUCKET,
              "disk",
              new VersionChoice(versions.get(i), null)),
          directory.resolve("v" + i));
      try (NbdClient client = NbdClient.connected(directory.resolve("v" + i))) {
        assertThat(client.read(0, SIZE)).isEqualTo(history.get(i));
        assertThat(client.request(0, NbdRequest.WRITE, 0, 1, new byte[1]))
            .isEqualTo(NbdRequest.EPERM);
        assertThat(client.request(0, NbdRequest.TRIM, 0, 1)).isEqualTo(NbdRequest.EPERM);
      }
    }
    stopServers();
    for (String id : versions()) {
      run(new VersionApi.Erase(BUCKET, "disk", id));
    }
    service
        .engine()
        .query(
            snapshot -> {
              snapshot.catalog().forEachGroup(group -> assertThat(group.liveBytes()).isZero());
              return true;
            });
  }

  @Test
  void aTrimFreesItsSpace() throws IOException {
    offerWritable(this::local);
    try (NbdClient client = NbdClient.connected(socket)) {
      client.write(0, Noise.bytes(1, SIZE));
      client.flush();
      assertThat(client.request(NbdRequest.FLAG_FUA, NbdRequest.TRIM, 1 << 20, SIZE - (1 << 20)))
          .isZero();

      assertThat(run(new ImageApi.MapImage(BUCKET, "disk", null, null, 0, SIZE)).data())
          .isEqualTo(Intervals.of(0, 1 << 20));
    }
  }

  @Test
  void oneWriterAtATimeHasAnImage() throws IOException {
    offerWritable(this::local);
    try (NbdClient first = NbdClient.connected(socket);
        NbdClient second = new NbdClient(socket)) {
      assertThat(second.go()).as("NBD_REP_ERR_POLICY").isEqualTo(0x80000002);
      first.write(0, new byte[] {1});
    }
    List<ThrowableAssert.ThrowingCallable> others =
        List.of(
            () ->
                NbdExport.writable(
                    new StoreLink(this::remote), BUCKET, "disk", null, warning -> {}),
            () ->
                remote()
                    .edit(
                        new Edit(BUCKET, "disk", Edit.Kind.WRITE, 0, Strategy.AUTO, null, null),
                        Content.zeros(1),
                        false,
                        Progress.NONE),
            () ->
                remote()
                    .encode(
                        BUCKET,
                        "disk",
                        new ByteArrayInputStream(new byte[1]),
                        false,
                        Progress.NONE),
            () ->
                Names.remove(
                    new OperationContext(service.engine(), false, Progress.NONE),
                    BUCKET,
                    "disk",
                    false),
            () ->
                Names.move(
                    new OperationContext(service.engine(), false, Progress.NONE),
                    BUCKET,
                    "disk",
                    "other"));
    others.forEach(
        other -> assertThatThrownBy(other).hasMessageContaining("in use as a block device"));
    assertThat(stored(null)).hasSize(SIZE).startsWith(1);

    stopServers();
    assertThatCode(others.get(3)).doesNotThrowAnyException();
  }

  @Test
  void aConnectionOutlivesARestartOfTheService() throws IOException {
    offerWritable(this::remote);
    try (NbdClient client = NbdClient.connected(socket)) {
      client.write(0, new byte[] {1});
      assertThat(client.flush()).isZero();
      service.close();
      startService();
      client.write(1, new byte[] {2});
      assertThat(client.flush()).isZero();
    }
    assertThat(stored(null)).startsWith(1, 2, 0);
  }

  @Test
  void writesThatCannotBeStoredAreKeptUntilTheyCan() throws IOException {
    offerWritable(this::local);
    Path nodes = store.directory().defaultNodes();
    Path away = Files.createDirectory(directory.resolve("away"));
    try (NbdClient client = NbdClient.connected(socket)) {
      client.write(0, new byte[] {1});
      for (String node : List.of("0", "1", "2")) {
        Files.move(nodes.resolve(node), away.resolve(node));
      }
      assertThatThrownBy(service.engine().shared()::reopen).hasMessageContaining("only 1 of 4");
      client.write(1, new byte[] {2});
      assertThat(client.flush()).isNotZero();
      assertThat(client.request(0, NbdRequest.WRITE, 2, 1, new byte[] {3})).isNotZero();
    }
    for (String node : List.of("0", "1", "2")) {
      Files.move(away.resolve(node), nodes.resolve(node));
    }
    service.engine().shared().reopen();

    try (NbdClient client = NbdClient.connected(socket)) {
      assertThat(client.flush()).isZero();
    }
    assertThat(stored(null)).startsWith(1, 2, 0);
  }

  @Test
  void aWriterThatWasOvertakenChangesNothingMore() throws IOException {
    StoreLink link = new StoreLink(this::local);
    ImageApi.Image image = run(new ImageApi.Lease(BUCKET, "disk", "lapsed", 10L));
    StoredDisk stored = new StoredDisk(link, BUCKET, "disk", 10, null, null);
    Disk disk = new WritableDisk(stored, new ImageWriter(stored, image, "lapsed"), 1 << 20);
    run(new ImageApi.Release(BUCKET, "disk", "lapsed"));
    remote()
        .edit(
            new Edit(BUCKET, "disk", Edit.Kind.WRITE, 0, Strategy.AUTO, null, null),
            Content.of(new byte[] {7}),
            false,
            Progress.NONE);

    assertThatThrownBy(() -> disk.write(0, ByteBuffer.wrap(new byte[] {1, 1})))
        .hasMessageContaining("has been changed");
    assertThatThrownBy(() -> disk.read(0, ByteBuffer.allocate(1)))
        .hasMessageContaining("another writer");
    assertThatThrownBy(disk::close).isInstanceOf(IOException.class);
    assertThat(stored(null)).startsWith(7, 0);
  }

  @Test
  void badRequestsGetErrorsAndTheConnectionGoesOn() throws IOException {
    offerWritable(this::local);
    try (NbdClient client = new NbdClient(socket)) {
      assertThat(client.option(99, 0, new byte[0])).as("UNSUP").isEqualTo(0x80000001);
      assertThat(client.option(7, 4, new byte[] {127, 0, 0, 0}))
          .as("INVALID")
          .isEqualTo(0x80000003);
      assertThat(client.option(7, 7, new byte[] {0, 0, 0, 1, 'x', 0, 0}))
          .as("UNKNOWN")
          .isEqualTo(0x80000006);
      assertThat(client.go()).isEqualTo(NbdClient.ACK);

      assertThat(client.request(0, NbdRequest.READ, SIZE, 1)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, NbdRequest.READ, -1, 1)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, NbdRequest.READ, 0, -1)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, NbdRequest.TRIM, Long.MAX_VALUE, 9))
          .isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, 77, 0, 0)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(1 << 9, NbdRequest.READ, 0, 1)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, NbdRequest.BLOCK_STATUS, 0, 1)).isEqualTo(NbdRequest.EINVAL);
      assertThat(client.request(0, NbdRequest.WRITE, SIZE - 1, 2, new byte[] {1, 1}))
          .isEqualTo(NbdRequest.ENOSPC);
      assertThat(client.read(SIZE - 1, 1)).containsExactly(0);

      // The error comes before the 4 GiB that were announced.
      assertThat(client.request(0, NbdRequest.WRITE, 0, -1)).isEqualTo(NbdRequest.EINVAL);
    }
    try (NbdClient client = new NbdClient(socket)) {
      assertThat(client.option(7, -1, new byte[0])).as("TOO_BIG").isEqualTo(0x80000009);
    }
    try (NbdClient client = NbdClient.connected(socket)) {
      client.send(ByteBuffer.allocate(28).put(new byte[28]));
      client.awaitEnd();
    }
  }

  @Test
  void theSocketIsPrivateAndReplacesOnlyADeadSocket() throws IOException {
    ServerSocketChannel.open(StandardProtocolFamily.UNIX)
        .bind(UnixDomainSocketAddress.of(socket))
        .close();
    offerWritable(this::local);
    Path file = Files.writeString(directory.resolve("file"), "precious");

    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(socket)))
        .isEqualTo("rw-------");
    assertThatThrownBy(() -> new NbdServer(socket, warning -> {}))
        .hasMessageContaining("another server");
    assertThatThrownBy(() -> new NbdServer(file, warning -> {}))
        .hasMessageContaining("not a socket");
    assertThat(file).hasContent("precious");
    stopServers();
    assertThat(socket).doesNotExist();
  }
}

package io.coreraid.store.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.container.Reserve;
import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Database;
import io.coreraid.store.internal.catalog.Head;
import io.coreraid.store.internal.catalog.Index;
import io.coreraid.store.internal.catalog.LocalState;
import io.coreraid.store.internal.health.Health;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.testing.Fixtures;
import io.coreraid.testing.Invariants;
import io.coreraid.testing.Rig;
import io.coreraid.testing.VersionedWorkload;
import io.coreraid.testing.Workload;
import io.coreraid.update.internal.Strategy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.SortedMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * One seed's run: random operations and faults on the real store code, against a model. Between
 * repairs, at most m nodes are hurt, which the code must always survive.
 */
final class Simulation {
  private static final int STEPS = 24;
  private static final int BLOCK_BYTES = 8192;
  private static final List<Shape> SHAPES =
      List.of(
          new Shape(3, 1, 2),
          new Shape(3, 2, 2),
          new Shape(4, 2, 1),
          new Shape(5, 3, 2),
          new Shape(6, 3, 2),
          new Shape(9, 6, 3));

  final List<String> log = new ArrayList<>();
  private final World world;
  private final Random random;
  private final Path directory;
  private Rig rig;
  private Shape shape;
  private Workload workload;
  private final boolean encrypted;
  private boolean versioned;
  private boolean rolledBack;
  private boolean rolledBackNoKeeper;
  private final Set<SimulatedNode> hurt = new LinkedHashSet<>();
  private final Map<SimulatedNode, Map<String, byte[]>> oldImages = new HashMap<>();
  private SortedMap<String, byte[]> model = new TreeMap<>();

  /**
   * Set while too few nodes are there to settle a change that failed. It asserts that the contents
   * are those with that change or those without it.
   */
  private Consumer<SortedMap<String, byte[]>> eitherOutcome;

  private byte[] oldCatalog;
  private int paths;

  Simulation(Path directory, long seed) {
    this.directory = directory;
    encrypted = seed % 3 == 1;
    world = new World(new SplittableRandom(seed).nextLong());
    random = world.random;
  }

  private void beginAfresh() throws IOException {
    shape = SHAPES.get(random.nextInt(SHAPES.size()));
    paths = shape.n() + random.nextInt(shape.m() == 1 ? 7 : 3);
    log.add(shape + " on " + paths + " nodes" + (encrypted ? ", encrypted" : ""));
    rig =
        new Rig(directory.resolve("store"), world.environment())
            .init(shape, BLOCK_BYTES, paths, encrypted);
    versioned = random.nextInt(3) == 0;
    if (versioned) {
      log.add("with versions");
      rig.keepVersions(VersionedWorkload.KEEP);
    }
  }

  /** The store was left in mid-commit, so the first command must settle it, and upgrades it. */
  private void beginWithFormat1() throws IOException {
    shape = new Shape(5, 3, 2);
    paths = shape.n();
    log.add("a store of format 1");
    rig = world.unpack("/format-1-mid-commit.zip", directory);
    model = new TreeMap<>(Fixtures.midCommit(false));
    attempt(
        new Workload.Operation("upgrade", Rig::status, new TreeMap<>(Fixtures.midCommit(true))));
  }

  private Workload newWorkload() {
    return new Workload(random, shape, BLOCK_BYTES, () -> Strategy.values()[random.nextInt(4)]);
  }

  void run() throws IOException {
    if (random.nextInt(8) == 0) {
      beginWithFormat1();
    } else {
      beginAfresh();
    }
    workload = newWorkload();
    for (int step = 0; step < STEPS; step++) {
      int choice = random.nextInt(20);
      if (choice < 2) {
        serve();
      } else if (choice < 12) {
        attempt(
            versioned ? new VersionedWorkload(random, workload).next(model) : workload.next(model));
      } else if (choice < 14) {
        attempt(maintenance());
      } else if (choice < 17) {
        hurtANode();
      } else if (choice < 19) {
        meddleWithCatalog();
      } else {
        heal();
      }
      followUnsettled();
      if (random.nextInt(3) == 0) {
        Invariants.assertHolds(rig, model);
      }
    }
    heal();
    List<SimulatedNode> members = members();
    Collections.shuffle(members, random);
    int tolerated = Math.min(rig.status().nodeFailuresTolerated(), members.size() - 1);
    assertThat(tolerated).isGreaterThanOrEqualTo(shape.m());
    members.subList(0, tolerated).forEach(node -> node.mounted = false);
    log.add("lose the catalog and " + tolerated + " nodes");
    world.restart(true);
    rig.loseCatalogAndRecover(paths);
    Invariants.assertHolds(rig, model);
  }

  /** An acknowledged operation must hold. One that failed or crashed may, but only as a whole. */
  private void attempt(Workload.Operation operation) throws IOException {
    boolean wasHurt = !hurt.isEmpty();
    String fault = armFault(18);
    log.add(operation.name() + fault);
    boolean acknowledged = false;
    try {
      operation.action().on(rig);
      acknowledged = true;
    } catch (World.Crash | IOException e) {
      log.add("  " + e);
      requireExcused(e, fault, wasHurt);
    }
    restart(!acknowledged);
    SortedMap<String, byte[]> before = model;
    if (acknowledged || Invariants.same(rig.contents(), operation.after())) {
      model = operation.after();
    } else {
      Invariants.assertHolds(rig, model);
    }
    if (!acknowledged) {
      noteIfUnsettled(
          found ->
              assertThat(
                      Invariants.same(found, before) || Invariants.same(found, operation.after()))
                  .isTrue());
    }
  }

  private void serve() throws IOException {
    if (!versioned && !model.containsKey(ServiceRun.COMMON)) {
      SortedMap<String, byte[]> after = new TreeMap<>(model);
      after.put(ServiceRun.COMMON, ServiceRun.commonContent(random));
      attempt(
          new Workload.Operation(
              "put the common object",
              on -> on.put(ServiceRun.COMMON, after.get(ServiceRun.COMMON)),
              after));
    }
    boolean wasHurt = !hurt.isEmpty();
    boolean kill = random.nextBoolean();
    String fault = armFault(100);
    log.add("serve" + (kill ? " until killed" : "") + fault);
    ServiceRun service = new ServiceRun(world, log, versioned, this::newWorkload, model);
    service.run(rig.engine, kill);
    service.failures.forEach(failure -> requireExcused(failure, fault, wasHurt));
    SortedMap<String, byte[]> before = model;
    restart(true);
    if (model != before) {
      // An earlier change was unsettled, so the service never had a majority.
      return;
    }
    model = rig.contents();
    service.assertOutcome(before, model);
    noteIfUnsettled(found -> service.assertOutcome(before, found));
  }

  private void noteIfUnsettled(Consumer<SortedMap<String, byte[]>> check) throws IOException {
    eitherOutcome = eitherOutcome == null && isUnsettled() ? check : eitherOutcome;
  }

  private boolean isUnsettled() throws IOException {
    NodeSet.Keepers keepers = rig.query(snapshot -> snapshot.nodes().keepers());
    return head().adopted() || keepers.online().size() < keepers.majority();
  }

  /** Call it after nodes or the catalog have come or gone. */
  private void followUnsettled() throws IOException {
    if (eitherOutcome != null) {
      if (!Invariants.same(rig.contents(), model)) {
        model = rig.contents();
        eitherOutcome.accept(model);
      }
      eitherOutcome = isUnsettled() ? eitherOutcome : null;
    }
  }

  private Head head() throws IOException {
    return peek(database -> new Index(database).head());
  }

  /** Opens no snapshot, which would settle the store before a fault could strike. */
  private <T> T peek(Peek<T> peek) throws IOException {
    try (Database database = Database.open(rig.engine.directory().catalog())) {
      return peek.at(database);
    }
  }

  private interface Peek<T> {
    T at(Database database) throws IOException;
  }

  private static void requireExcused(Exception failure, String fault, boolean wasHurt) {
    boolean excused =
        !fault.isEmpty()
            || (wasHurt
                && (failure instanceof StoreException.Refused
                    || String.valueOf(failure.getMessage()).contains("No space")));
    if (!excused
        || failure instanceof StoreException.DataLoss
        || failure instanceof StoreException.Corrupt
        || String.valueOf(failure.getMessage()).startsWith("internal error")
            && !(failure.getCause() instanceof World.Crash)) {
      throw new AssertionError(failure);
    }
  }

  /**
   * After a process that {@code brokeOff}, a node may be hurt and the catalog lost before the next.
   */
  private void restart(boolean brokeOff) throws IOException {
    boolean powerLoss = random.nextInt(brokeOff ? 2 : 3) == 0;
    log.add(powerLoss ? "  power loss" : "  restart");
    world.restart(powerLoss);
    for (int i = 0; brokeOff && i < shape.m() && random.nextBoolean(); i++) {
      hurtANode();
    }
    if (brokeOff && random.nextInt(3) == 0) {
      log.add("  lose the catalog");
      rig.loseCatalogAndRecover(paths);
    }
    followUnsettled();
  }

  /** The fault strikes within about this many steps for each node. */
  private String armFault(int stepsPerNode) throws IOException {
    int step = random.nextInt(paths * (random.nextBoolean() ? stepsPerNode : stepsPerNode / 6));
    int kind = random.nextInt(8);
    if (kind < 2) {
      world.crashAt(step);
      return ", crash at step " + step;
    }
    if (kind == 2) {
      world.fillFrom(step);
      return ", all disks full from step " + step;
    }
    SimulatedNode victim = kind == 3 || kind == 4 ? victim() : null;
    if (victim == null) {
      return "";
    }
    if (kind == 4) {
      int length = 1 + random.nextInt(paths * stepsPerNode);
      world.freeze(victim, step, length);
      return ", " + victim.location() + " hangs from step " + step + " for " + length;
    }
    World.Io failing = World.Io.values()[random.nextInt(World.Io.values().length)];
    world.breakFrom(step, victim, failing);
    return ", " + victim.location() + " fails SYNC and " + failing + " from step " + step;
  }

  private Workload.Operation maintenance() throws IOException {
    List<NodeSet.Member> members = rig.query(snapshot -> snapshot.nodes().members());
    int kind = random.nextInt(6);
    if (kind == 4) {
      return new Workload.Operation("purge", Rig::purge, model);
    }
    if (kind == 5) {
      // Every code of one run survives the same losses.
      int k = 1 + random.nextInt(shape.k());
      Shape other = new Shape(k + shape.m(), k, 1 + random.nextInt(Math.min(3, k + shape.m() - 1)));
      return new Workload.Operation("recode to " + other, on -> on.recode(other), model);
    }
    if (kind == 0) {
      int path = paths++;
      return new Workload.Operation("add n" + path, on -> on.add(path), model);
    }
    if (kind == 1 && members.size() > shape.n()) {
      int node = members.get(random.nextInt(members.size())).id();
      return new Workload.Operation("drain " + node, on -> on.drain(node), model);
    }
    return kind == 2
        ? new Workload.Operation("rebalance", Rig::rebalance, model)
        : new Workload.Operation("repair", Rig::repair, model);
  }

  /** Any node that may be hurt without going past m, which from now on counts as hurt; or null. */
  private SimulatedNode victim() {
    SimulatedNode node = world.node(rig.path(random.nextInt(paths)));
    if (!hurt.contains(node) && hurt.size() >= shape.m()) {
      return null;
    }
    hurt.add(node);
    return node;
  }

  private void hurtANode() throws IOException {
    SimulatedNode node = victim();
    if (node == null) {
      return;
    }
    int kind = random.nextInt(10);
    rolledBack |= kind == 9;
    rolledBackNoKeeper |= kind == 9 && isMemberButNoKeeper(node);
    // A majority with old journals looks like a restore from a backup, and may be refused.
    int behind = peek(database -> new LocalState(database).failingNodes().size());
    if (kind >= 8 && hurt.size() + behind > shape.n() / 2) {
      return;
    }
    log.add(
        List.of(
                    "rot in extents",
                    "rot in extents",
                    "rot anywhere",
                    "unmount or mount",
                    "wipe",
                    "fill",
                    "rot in the log",
                    "rot in the log",
                    "damage the log's tail",
                    "roll back")
                .get(kind)
            + " "
            + node.location());
    switch (kind) {
      case 0, 1 ->
          IntStream.range(0, 4)
              .forEach(i -> node.flipBit(name -> name.matches("(extents|containers|log)/.*")));
      case 2 -> IntStream.range(0, 4).forEach(i -> node.flipBit(name -> true));
      case 3 -> node.mounted = !node.mounted;
      case 4 -> node.restore(Map.of());
      case 5 ->
          node.capacityBytes =
              node.usedBytes()
                  + (random.nextBoolean() ? 0 : Reserve.LEAST_BYTES + random.nextInt(50_000));
      case 6, 7 -> IntStream.range(0, 4).forEach(i -> node.rotInLog());
      case 8 -> node.damageTailOfLog();
      default -> node.restore(oldImages.getOrDefault(node, node.image()));
    }
  }

  private boolean isMemberButNoKeeper(SimulatedNode node) throws IOException {
    List<Integer> keepers = head().keepers();
    return !keepers.isEmpty()
        && peek(database -> new Catalog(new Index(database)).nodes()).stream()
            .filter(member -> Path.of(node.location()).endsWith(member.location()))
            .anyMatch(member -> !keepers.contains(member.id()));
  }

  /** Takes backups, puts an old catalog back, or loses it altogether. */
  private void meddleWithCatalog() throws IOException {
    int kind = oldCatalog == null ? 0 : random.nextInt(3);
    log.add(List.of("take backups", "put back the old catalog", "lose the catalog").get(kind));
    if (kind == 0) {
      oldCatalog = Files.readAllBytes(rig.engine.directory().catalog());
      world.nodes.values().forEach(node -> oldImages.put(node, node.image()));
    } else if (kind == 1) {
      Files.write(rig.engine.directory().catalog(), oldCatalog);
    } else {
      rig.loseCatalogAndRecover(paths);
    }
  }

  /** What an operator would do, after which nothing may be amiss. */
  private void heal() throws IOException {
    log.add("heal");
    for (SimulatedNode node : world.nodes.values()) {
      node.mounted = true;
      node.capacityBytes = 1L << 30;
    }
    for (NodeSet.Member member : rig.query(snapshot -> snapshot.nodes().members())) {
      if (member.problem() != null) {
        world.node(member.path()).restore(Map.of());
        rig.replace(member.id());
      }
    }
    followUnsettled();
    assertThat(rig.scrub().wrongParity()).isZero();
    assertThat(rig.repair().health()).isEqualTo(Health.HEALTHY);
    if (rolledBackNoKeeper || (rolledBack && someMemberIsNoKeeper())) {
      // Old files that come back on a node that is no keeper stay until then.
      rig.compact();
    }
    rolledBack = false;
    rolledBackNoKeeper = false;
    hurt.clear();
    Invariants.assertHolds(rig, model);
    Invariants.assertSound(rig);
  }

  private boolean someMemberIsNoKeeper() throws IOException {
    return rig.query(
        snapshot -> snapshot.nodes().keepers().count() < snapshot.nodes().members().size());
  }

  private List<SimulatedNode> members() throws IOException {
    return new ArrayList<>(
        rig.query(snapshot -> snapshot.nodes().members()).stream()
            .map(member -> world.node(member.path()))
            .toList());
  }
}

package io.coreraid.store.internal.operations;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.engine.Transaction;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.maintenance.Cluster;
import io.coreraid.store.internal.maintenance.Compact;
import io.coreraid.store.internal.maintenance.NodeAdmin;
import io.coreraid.store.internal.maintenance.Rebalance;
import io.coreraid.store.internal.maintenance.Repair;
import io.coreraid.store.internal.maintenance.Scrub;
import io.coreraid.store.internal.objects.Functions;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.raid.Upkeep;
import io.coreraid.store.internal.views.Address;
import java.io.IOException;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * A change that takes no content from its caller. Its fields are those of its request to a service.
 */
public interface Task<R> {
  /** A task that may take long, and that a service runs as a job. */
  interface Lengthy<R> extends Task<R> {}

  /** A task that only looks, which a read-only key may ask for. */
  interface Query<R> extends Task<R> {
    int MAX_PAGE = 1000;

    R in(View view) throws IOException;

    @Override
    default R run(Run run) throws IOException {
      return run.engine().look(this::in);
    }

    static int pageSize(@Nullable Integer limit) {
      return limit == null ? MAX_PAGE : Math.max(1, Math.min(MAX_PAGE, limit));
    }
  }

  R run(Run run) throws IOException;

  Class<R> resultType();

  /** Renames an object or a directory. */
  record Move(String bucket, String from, String to) implements Task<Names.Count> {
    @Override
    public Names.Count run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      String source = Address.nameIn(from);
      Transaction.Work<Names.Count> move =
          transaction -> Names.move(transaction, bucket, source, Address.nameIn(to));
      // A directory must not gain objects while it moves.
      boolean single =
          run.engine().shared() != null
              && !from.endsWith("/")
              && run.engine().look(view -> view.catalog().findObject(bucket, source).isPresent());
      return single ? run.change(move) : run.changeAlone(move);
    }

    @Override
    public Class<Names.Count> resultType() {
      return Names.Count.class;
    }
  }

  /** Removes an object or a tree. */
  record Remove(String bucket, String name, boolean recursive) implements Task<Names.Count> {
    @Override
    public Names.Count run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      Transaction.Work<Names.Count> remove =
          transaction -> Names.remove(transaction, bucket, Address.nameIn(name), recursive);
      return recursive ? run.changeAlone(remove) : run.change(remove);
    }

    @Override
    public Class<Names.Count> resultType() {
      return Names.Count.class;
    }
  }

  /** Rebuilds lost blocks. With too few nodes to commit anything, it still says what is lost. */
  record RepairAll() implements Lengthy<Repair.Result> {
    @Override
    public Repair.Result run(Run run) throws IOException {
      try {
        return Cluster.provides(run.engine().directory()) && !run.isDryRun()
            ? Upkeep.repair(run.engine(), run.progress())
            : run.inSteps(steps -> Repair.run(steps, run.progress()));
      } catch (StoreException.Refused e) {
        Repair.Result left = run.engine().look(Repair::notAttempted);
        run.engine().environment().warnings().accept(Failures.describe(e));
        return left;
      }
    }

    @Override
    public Class<Repair.Result> resultType() {
      return Repair.Result.class;
    }
  }

  /** Verifies about {@code limit} stored bytes, or all. */
  record ScrubAll(@Nullable Long limit) implements Lengthy<Scrub.Result> {
    @Override
    public Scrub.Result run(Run run) throws IOException {
      return Scrub.run(
          run.engine(), limit == null ? Long.MAX_VALUE : limit, run.isDryRun(), run.progress());
    }

    @Override
    public Class<Scrub.Result> resultType() {
      return Scrub.Result.class;
    }
  }

  /** Folds, repacks and frees space. */
  record CompactAll() implements Lengthy<Compact.Result> {
    @Override
    public Compact.Result run(Run run) throws IOException {
      return run.inSteps(steps -> Compact.run(steps, run.progress()));
    }

    @Override
    public Class<Compact.Result> resultType() {
      return Compact.Result.class;
    }
  }

  /** Labels a further node. */
  record AddNode(String path) implements Task<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {

      return settled(run, run.changeAlone(transaction -> NodeAdmin.add(transaction, path)));
    }

    @Override
    public Class<NodeAdmin.Result> resultType() {
      return NodeAdmin.Result.class;
    }
  }

  /** Labels a blank disk as a lost node, by default where that was. */
  record ReplaceNode(String node, @Nullable String path) implements Task<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {

      return settled(
          run, run.changeWithSurvivors(transaction -> NodeAdmin.replace(transaction, node, path)));
    }

    @Override
    public Class<NodeAdmin.Result> resultType() {
      return NodeAdmin.Result.class;
    }
  }

  /** Moves a node's blocks to the others, and removes it. */
  record DrainNode(String node) implements Lengthy<NodeAdmin.Result> {
    @Override
    public NodeAdmin.Result run(Run run) throws IOException {
      return run.inSteps(steps -> NodeAdmin.drain(steps, node, run.progress()));
    }

    @Override
    public Class<NodeAdmin.Result> resultType() {
      return NodeAdmin.Result.class;
    }
  }

  /** Evens out how full the nodes are. */
  record RebalanceNodes() implements Lengthy<Rebalance.Result> {
    @Override
    public Rebalance.Result run(Run run) throws IOException {
      return run.inSteps(steps -> Rebalance.run(steps, run.progress()));
    }

    @Override
    public Class<Rebalance.Result> resultType() {
      return Rebalance.Result.class;
    }
  }

  /** Runs a function over an object. The argument is in hex. */
  record RunFunction(String bucket, String name, String function, String argument)
      implements Lengthy<Functions.Result> {
    @Override
    public Functions.Result run(Run run) throws IOException {
      Limits.checkBucket(bucket);
      if (argument.length() % 2 != 0 || !argument.chars().allMatch(HexFormat::isHexDigit)) {
        throw new StoreException.Invalid("the argument must be pairs of hex digits");
      }
      return run.engine()
          .look(
              view ->
                  Functions.run(
                      view,
                      Names.file(view.catalog(), bucket, Address.nameIn(name), "see 'coreraid ls'"),
                      function,
                      HexFormat.of().parseHex(argument),
                      run.progress()));
    }

    @Override
    public Class<Functions.Result> resultType() {
      return Functions.Result.class;
    }
  }

  /** A disk that was just labelled gets its copy of the journal from the next writer. */
  private static NodeAdmin.Result settled(Run run, NodeAdmin.Result result) throws IOException {
    return run.changeWithSurvivors(transaction -> result);
  }
}

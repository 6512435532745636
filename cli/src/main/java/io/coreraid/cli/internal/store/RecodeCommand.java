package io.coreraid.cli.internal.store;

import io.coreraid.blocks.internal.io.Sizes;
import io.coreraid.cli.internal.command.OperationCommand;
import io.coreraid.cli.internal.console.ExitCodes;
import io.coreraid.cli.internal.console.Report;
import io.coreraid.cli.internal.console.Text;
import io.coreraid.client.internal.api.HealthApi;
import io.coreraid.client.internal.api.Operation;
import io.coreraid.codec.model.Shape;
import io.coreraid.store.internal.compaction.Recode;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code recode}. */
@Command(
    name = "recode",
    description = {
      "Change the store's code, while it is in use.",
      "It can be stopped at any time; run it again to resume."
    },
    footer = {"%nExamples:", "  coreraid recode 14,12,5 --dry-run", "  coreraid recode 14,12,5"})
public final class RecodeCommand extends OperationCommand<Recode.Result> {
  @Parameters(
      paramLabel = "N,K,T",
      description = "Rows of K data blocks in N, and T rows to an XOR row.")
  Shape code;

  @Override
  protected Operation<Recode.Result> operation() {
    return new HealthApi.RecodeAll(code.n() + "," + code.k() + "," + code.t());
  }

  @Override
  protected Report describe(Recode.Result result) {
    long saved = result.storedBytesBefore() - result.storedBytes();
    List<String> lines = new ArrayList<>();
    lines.add(
        "recoded "
            + Text.count(result.groupsRecoded(), "group")
            + " to "
            + result.code()
            + ": read "
            + Sizes.format(result.dataBytes())
            + ", wrote "
            + Sizes.format(result.newStoredBytes()));
    lines.add(
        "stored "
            + Sizes.format(result.storedBytesBefore())
            + " before, "
            + Sizes.format(result.storedBytes())
            + " now: "
            + Sizes.format(Math.abs(saved))
            + (saved < 0 ? " more" : " saved"));
    if (result.groupsLeft() > 0) {
      lines.add(
          "left "
              + Text.count(result.groupsLeft(), "group")
              + " with lost data; see 'coreraid status'");
    }
    return new Report(result, lines)
        .exit(result.groupsLeft() > 0 ? ExitCodes.DATA_LOST : ExitCodes.DONE);
  }
}

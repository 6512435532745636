package io.coreraid.store.internal.attributes;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Bound;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a query. {@code and} binds more tightly than {@code or}. */
final class QueryParser {
  private static final int MAX_BYTES = 2048;
  private static final int MAX_DEPTH = 16;
  private static final int MAX_COMPARISONS = 64;

  private static final Pattern SPACE = Pattern.compile("[\\h\\v]*");
  private static final Pattern KEY = Pattern.compile("([A-Za-z_][\\w.-]*)|\"([^\" ]+)\"");
  private static final Pattern OPERATOR = Pattern.compile("<=|>=|<>|!=|==?|<|>|(?i:between)\\b");
  private static final Pattern QUOTED = Pattern.compile("([xX]?)'((?:[^']++|'')*+)'");
  private static final Pattern BARE = Pattern.compile("[+-]?\\.?\\d[\\w.:+-]*");
  private static final Pattern AND = Pattern.compile("(?i)and\\b");
  private static final Pattern OR = Pattern.compile("(?i)or\\b");
  private static final Pattern OPEN = Pattern.compile("\\(");
  private static final Pattern CLOSE = Pattern.compile("\\)");
  private static final Pattern END = Pattern.compile("\\z");

  private final String text;
  private int position;
  private int comparisons;

  private QueryParser(String text) {
    this.text = text;
  }

  static Filter parse(String text) throws StoreException {
    if (text.getBytes(UTF_8).length > MAX_BYTES) {
      throw new StoreException.Invalid("a query has at most " + MAX_BYTES + " bytes");
    }
    QueryParser parser = new QueryParser(text);
    Filter filter = parser.any(0);
    parser.expect(END, "'and', 'or' or the end");
    return filter;
  }

  private Filter any(int depth) throws StoreException {
    List<Filter> choices = new ArrayList<>();
    do {
      List<Filter> parts = new ArrayList<>();
      do {
        parts.add(part(depth));
      } while (take(AND).isPresent());
      choices.add(Filter.All.of(parts));
    } while (take(OR).isPresent());
    return choices.size() == 1 ? choices.get(0) : new Filter.Any(choices);
  }

  private Filter part(int depth) throws StoreException {
    if (take(OPEN).isEmpty()) {
      return comparison();
    }
    if (depth == MAX_DEPTH) {
      throw error(position - 1, "brackets nest at most " + MAX_DEPTH + " deep");
    }
    Filter inner = any(depth + 1);
    expect(CLOSE, "'and', 'or' or ')'");
    return inner;
  }

  private Filter comparison() throws StoreException {
    MatchResult name = expect(KEY, "an attribute's name");
    if (++comparisons > MAX_COMPARISONS) {
      throw error(name.start(), "a query has at most " + MAX_COMPARISONS + " comparisons");
    }
    String key = name.group(name.group(1) != null ? 1 : 2).toLowerCase(Locale.ROOT);
    String operator =
        expect(OPERATOR, "=, !=, <, <=, >, >= or 'between'").group().toLowerCase(Locale.ROOT);
    int start = skipSpace();
    AttributeValue value = value(key);
    Bound bound = new Bound(value, operator.equals("<=") || operator.equals(">="));
    return switch (operator) {
      case "<", "<=" -> new Filter.Within(key, null, bound);
      case ">", ">=" -> new Filter.Within(key, bound, null);
      case "!=", "<>" ->
          new Filter.Any(
              List.of(new Filter.Within(key, null, bound), new Filter.Within(key, bound, null)));
      case "between" -> between(key, value);
      default -> equality(key, value, text.substring(start, position));
    };
  }

  /** Also finds what the same literal gives in {@code attr set}, and an object by its own name. */
  private static Filter equality(String key, AttributeValue value, String literal) {
    List<Filter> readings = new ArrayList<>(List.of(Filter.Within.equalTo(key, value)));
    boolean quoted = literal.startsWith("'");
    AttributeValue asText =
        new AttributeValue(
            AttributeValue.Type.TEXT,
            quoted ? literal.substring(1, literal.length() - 1).replace("''", "'") : literal);
    if (value.family() == AttributeValue.Type.DECIMAL
        && AttributeValue.guess(literal).equals(asText)) {
      readings.add(Filter.Within.equalTo(key, asText));
    }
    if (key.equals(Search.NAME)) {
      readings.add(Filter.Within.equalTo(Search.OWN_NAME, asText));
    }
    return readings.size() == 1 ? readings.get(0) : new Filter.Any(readings);
  }

  private Filter between(String key, AttributeValue low) throws StoreException {
    expect(AND, "'and'");
    int start = skipSpace();
    AttributeValue high = value(key);
    if (high.family() != low.family()) {
      throw error(start, "this is " + high.type() + ", but the other bound is " + low.type());
    }
    return new Filter.Within(key, new Bound(low, true), new Bound(high, true));
  }

  private AttributeValue value(String key) throws StoreException {
    int start = skipSpace();
    Optional<MatchResult> quoted = take(QUOTED);
    String literal =
        quoted.isPresent()
            ? quoted.get().group(2).replace("''", "'")
            : expect(BARE, "a number, a time, or text between single quotes").group();
    AttributeValue value;
    try {
      if (quoted.isPresent() && !quoted.get().group(1).isEmpty()) {
        value = AttributeValue.parse(AttributeValue.Type.BYTES, literal);
      } else if (AttributeValue.time(literal).isPresent()) {
        value = AttributeValue.guess(literal);
      } else {
        value =
            quoted.isPresent()
                ? AttributeValue.parse(AttributeValue.Type.TEXT, literal)
                : number(literal);
      }
    } catch (StoreException | IllegalArgumentException e) {
      throw error(start, String.valueOf(e.getMessage()));
    }
    if (UserAttributes.SYSTEM.contains(key)
        && value.family()
            != (key.equals("size") ? AttributeValue.Type.DECIMAL : AttributeValue.Type.TIME)) {
      throw error(
          start,
          key
              + " is compared with "
              + (key.equals("size") ? "a number" : "a time, such as 2026-12-31"));
    }
    return value;
  }

  private static AttributeValue number(String literal) throws StoreException {
    if (literal.matches("\\d{4}-.*")) {
      return AttributeValue.parse(AttributeValue.Type.TIME, literal);
    }
    return AttributeValue.number(literal)
        .orElseThrow(
            () ->
                new StoreException.Invalid(
                    "'"
                        + literal
                        + "' is not a number with at most 64 digits on each side of the point, nor"
                        + " a size in whole bytes"));
  }

  private MatchResult expect(Pattern token, String what) throws StoreException {
    return take(token).orElseThrow(() -> error(position, "expected " + what));
  }

  private Optional<MatchResult> take(Pattern token) {
    Matcher matcher = token.matcher(text).region(skipSpace(), text.length());
    if (!matcher.lookingAt()) {
      return Optional.empty();
    }
    position = matcher.end();
    return Optional.of(matcher);
  }

  private int skipSpace() {
    Matcher space = SPACE.matcher(text).region(position, text.length());
    position = space.lookingAt() ? space.end() : position;
    return position;
  }

  private StoreException error(int at, String cause) {
    return new StoreException.Invalid(
        "at character "
            + (text.codePointCount(0, at) + 1)
            + " of the query, "
            + (at == text.length()
                ? "its end"
                : "before \"" + text.substring(at, Math.min(text.length(), at + 24)) + "\"")
            + ": "
            + cause);
  }
}

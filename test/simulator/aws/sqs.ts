import { DAY, HOUR, SECOND } from "../clock.ts";
import { misuse } from "./errors.ts";

const MAX_BYTES = 1024 * 1024;
const ALLOWED_TEXT = /^[\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]+$/u;

export class Sqs {
  queues = new Map();

  constructor(settings, clock, whims) {
    for (const [name, each] of Object.entries(settings)) {
      this.queues.set(name, new Queue(this, name, each, clock, whims));
    }
  }

  /** By its name or its URL. */
  queue(url) {
    return this.queues.get(url.slice(url.lastIndexOf("/") + 1));
  }

  /** When the next message of any queue can be received. */
  nextAt() {
    return Math.min(...[...this.queues.values()].map((queue) => queue.nextAt()));
  }

  SendMessage({ QueueUrl, MessageBody, DelaySeconds = 0 }) {
    if (!ALLOWED_TEXT.test(MessageBody)) throw misuse("InvalidMessageContents", "bad characters");
    checkRange("the message's size", Buffer.byteLength(MessageBody), 1, MAX_BYTES);
    checkRange("DelaySeconds", DelaySeconds, 0, 900);
    return { MessageId: this.queue(QueueUrl).add(MessageBody, DelaySeconds) };
  }

  ReceiveMessage({ QueueUrl, MaxNumberOfMessages = 1, VisibilityTimeout }) {
    checkRange("MaxNumberOfMessages", MaxNumberOfMessages, 1, 10);
    const Messages = this.queue(QueueUrl).receive(MaxNumberOfMessages, VisibilityTimeout);
    return Messages.length > 0 ? { Messages } : {};
  }

  DeleteMessage({ QueueUrl, ReceiptHandle }) {
    this.queue(QueueUrl).delete(ReceiptHandle);
    return {};
  }

  ChangeMessageVisibility({ QueueUrl, ReceiptHandle, VisibilityTimeout }) {
    checkRange("VisibilityTimeout", VisibilityTimeout, 0, (12 * HOUR) / SECOND);
    this.queue(QueueUrl).hide(ReceiptHandle, VisibilityTimeout);
    return {};
  }

  GetQueueAttributes({ QueueUrl }) {
    const { messages, clock } = this.queue(QueueUrl);
    const hidden = messages.filter(({ visibleAt }) => visibleAt > clock.now);
    const delayed = hidden.filter(({ receives }) => receives === 0).length;
    const Attributes = {
      ApproximateNumberOfMessages: String(messages.length - hidden.length),
      ApproximateNumberOfMessagesNotVisible: String(hidden.length - delayed),
      ApproximateNumberOfMessagesDelayed: String(delayed),
    };
    return { Attributes };
  }
}

function checkRange(what, value, least, most) {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw misuse("InvalidParameterValue", `${what} is ${value}, outside ${least} to ${most}`);
}

class Queue {
  /** Each is `{ id, body, sentAt, visibleAt, receives }`. */
  messages = [];
  #sent = 0;

  constructor(sqs, name, settings, clock, whims) {
    Object.assign(this, settings, { sqs, name, clock, whims });
  }

  add(body, delaySeconds = 0) {
    const sentAt = this.clock.now;
    const id = `${this.name}-${++this.#sent}`;
    this.messages.push({
      id,
      body,
      sentAt,
      visibleAt: sentAt + delaySeconds * SECOND,
      receives: 0,
    });
    if (this.whims.duplicates()) this.add(body, delaySeconds);
    return id;
  }

  nextAt() {
    let next = Infinity;
    for (const { visibleAt } of this.messages) next = Math.min(next, visibleAt);
    return next;
  }

  receive(limit, hideSeconds = this.visibilitySeconds) {
    const { now } = this.clock;
    // An expired message goes without a trace, and keeps its age as a dead letter.
    this.messages = this.messages.filter(({ sentAt }) => now - sentAt < this.retentionDays * DAY);
    const visible = this.messages.filter(({ visibleAt }) => visibleAt <= now);
    const received = [];
    while (received.length < limit && visible.length > 0) {
      const [message] = visible.splice(this.whims.pick(visible.length), 1);
      if (message.receives >= this.redrive?.maxReceives) {
        this.messages.splice(this.messages.indexOf(message), 1);
        this.sqs.queue(this.redrive.to).messages.push(message);
        continue;
      }
      message.receipt = `${message.id}/${++message.receives}`;
      message.visibleAt = now + hideSeconds * SECOND;
      const Attributes = {
        ApproximateReceiveCount: String(message.receives),
        SentTimestamp: String(message.sentAt),
      };
      const { id, receipt, body } = message;
      received.push({ MessageId: id, ReceiptHandle: receipt, Body: body, Attributes });
    }
    return received;
  }

  /** Only the latest receipt works, and SQS does not say when an older one did not. */
  delete(receipt) {
    this.messages = this.messages.filter((message) => message.receipt !== receipt);
  }

  hide(receipt, seconds) {
    const message = this.messages.find((each) => each.receipt === receipt);
    if (message) message.visibleAt = this.clock.now + seconds * SECOND;
  }
}
